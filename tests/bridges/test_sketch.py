"""The Arduino sketch, compiled for this machine against an imitation of the board."""

import shutil
import subprocess
from pathlib import Path

import pytest

SKETCH = Path(__file__).parents[2] / "examples" / "stop_on_silence" / "stop_on_silence.ino"

# Each line of input is a time and the words that have arrived. One `loop` runs, and the pins print.
BOARD = r"""
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
enum { OUTPUT };
unsigned long now;
int pins[8];
char input[99], *next;
unsigned long millis() { return now; }
void pinMode(int, int) {}
void digitalWrite(int pin, int level) { pins[pin] = level; }
struct {
  void begin(long) {}
  bool available() { return *next; }
  char read() { char byte = *next++; return byte == ' ' ? '\n' : byte; }
  void println(const char *) { putchar('+'); }
} Serial;
void setup(), loop();
int main() {
  setup();
  while (fgets(input, sizeof input, stdin)) {
    now = strtoul(input, &next, 10);
    next++;
    loop();
    printf("%d%d\n", pins[5], pins[6]);
  }
}
"""


@pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
def test_the_sketch_moves_only_while_the_heartbeat_lasts(tmp_path):
    steps = {  # a + is an answer
        "0 L": "+00",
        "100 ALIVE L": "++10",
        "200 R": "+01",
        "440": "01",
        "460": "00",  # the heartbeat has ended
        "500 ALIVE L": "++10",
        "600 STOP": "+00",
        "8600 ALIVE R": "00",  # these waited while the loop was held up
        "8700 ALIVE R": "++01",
        "8800 RSTOP": "+00",
    }
    (tmp_path / "Arduino.h").write_text(BOARD)
    board = tmp_path / "board"
    subprocess.run(["g++", "-I", tmp_path, "-x", "c++", SKETCH, "-o", board], check=True)
    shown = subprocess.check_output([board], input="\n".join(steps) + "\n", text=True)
    assert shown.split() == list(steps.values())
