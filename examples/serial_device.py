"""Send commands to a serial device: python serial_device.py PORT [ENDPOINT].

Needs only pyzmq and pyserial. The device gets a line with each command's class, and STOP when
decisions cease. It should also stop by itself if this program dies.
"""

import json
import sys
import time

import serial
import zmq

DEAD_MAN_SECONDS = 0.5

device = serial.Serial(sys.argv[1], 115200)
socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[2] if len(sys.argv) > 2 else "tcp://127.0.0.1:5555")
socket.subscribe("command ")
socket.subscribe("decision ")

heard, stopped = 0.0, False
while True:
    if socket.poll(50):
        topic, _, body = socket.recv().partition(b" ")
        message = json.loads(body)
        # A message may have waited in a TCP buffer, so its age decides, not its arrival.
        if abs(time.time() - message["unix"]) < DEAD_MAN_SECONDS:
            heard, stopped = message["unix"], False
            if topic == b"command":
                device.write(message["label"].encode() + b"\n")
    if not stopped and time.time() - heard > DEAD_MAN_SECONDS:
        device.write(b"STOP\n")
        stopped = True
