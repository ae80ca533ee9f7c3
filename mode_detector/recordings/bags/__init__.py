"""ROS 1 and ROS 2 bags. rosbags supplies the message types, decoding and writing."""
