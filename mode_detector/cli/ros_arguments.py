"""Lets a command pass everything from --ros-args on to ROS 2."""

import click

ROS_ARGS = "--ros-args"


class RosCommand(click.Command):
    """A command whose function also gets `ros_arguments`: the words after --ros-args."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        start = args.index(ROS_ARGS) if ROS_ARGS in args else len(args)
        rest = super().parse_args(ctx, args[:start])
        ctx.params["ros_arguments"] = args[start + 1 :]
        return rest

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        return [*super().collect_usage_pieces(ctx), f"[{ROS_ARGS} ...]"]
