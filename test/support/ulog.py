"""Writes PX4 ULog files."""

import struct

_CODES = {"float": "f", "double": "d", "uint8_t": "B"}


def ulog_bytes(topics, boot=0):
    """`topics` maps (name, instance) to the times in microseconds and to the values of each "type field"."""

    def message(kind, payload):
        return struct.pack("<H", len(payload)) + kind + payload

    formats, subscriptions, records = {}, [], []
    for number, ((name, instance), (times, fields)) in enumerate(topics.items()):
        formats[name] = message(b"F", f"{name}:uint64_t timestamp;{';'.join(fields)};".encode())
        subscriptions.append(message(b"A", struct.pack("<BH", instance, number) + name.encode()))
        layout = "<HQ" + "".join(_CODES[field.split()[0].split("[")[0]] for field in fields)
        for time, *values in zip(times, *fields.values(), strict=True):
            records.append((time, message(b"D", struct.pack(layout, number, boot + int(time), *values))))
    header = b"ULog\x01\x12\x35\x01" + struct.pack("<Q", boot) + message(b"B", bytes(40))
    return b"".join([header, *formats.values(), *subscriptions, *(record for _, record in sorted(records))])
