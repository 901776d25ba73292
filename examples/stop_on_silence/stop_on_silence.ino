// Drives one of two pins, and stops by itself if the bridge is killed or the cable is pulled:
//
//   bci-online bridge serial /dev/ttyACM0 --heartbeat 0.1 --ack --map left=L,right=R

#include <Arduino.h>

const int LEFT_PIN = 5, RIGHT_PIN = 6;
const unsigned long SILENCE_MS = 350;  // three heartbeats, and a little more

char line[16];
unsigned length = 0;
bool alive = false;
unsigned long heardAt = 0, loopedAt = 0;

void drive(bool left, bool right) {
  digitalWrite(LEFT_PIN, left);
  digitalWrite(RIGHT_PIN, right);
}

void halt() {
  alive = false;
  drive(false, false);
}

void obey() {
  if (!strcmp(line, "ALIVE")) {
    alive = true;
    heardAt = millis();
  } else if (alive && !strcmp(line, "L")) {
    drive(true, false);
  } else if (alive && !strcmp(line, "R")) {
    drive(false, true);
  } else {
    halt();  // STOP, or a line that was garbled
  }
  Serial.println("OK");  // for --ack
}

void setup() {
  pinMode(LEFT_PIN, OUTPUT);
  pinMode(RIGHT_PIN, OUTPUT);
  halt();
  Serial.begin(115200);
}

void loop() {
  // Lines that arrived while your own code held this loop up are old, so they are thrown away.
  if (millis() - loopedAt > SILENCE_MS) {
    while (Serial.available()) Serial.read();
    length = 0;
  }
  loopedAt = millis();
  if (millis() - heardAt > SILENCE_MS) halt();

  while (Serial.available()) {
    char next = Serial.read();
    if (next == '\n') {
      line[length] = '\0';
      length = 0;
      obey();
    } else if (length < sizeof line - 1) {
      line[length++] = next;
    }
  }
}
