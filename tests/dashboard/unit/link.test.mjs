import assert from "node:assert/strict";
import { test } from "node:test";
import { Link } from "../../../streamer/dashboard/core/link.js";
import { Outbox } from "../../../streamer/dashboard/core/outbox.js";

class Socket {
  OPEN = 1;
  readyState = 1;
  sent = [];
  send(text) {
    this.sent.push(JSON.parse(text));
  }
  close(code) {
    this.closedWith = code;
  }
  say(message) {
    this.onmessage({ data: JSON.stringify(message) });
  }
  get numbers() {
    return this.sent.flatMap(({ seq }) => seq ?? []);
  }
}

const NOTE = { type: "midi", data: [144, 60, 80] };
const hello = (acked, received = acked, take = "a") => ({ type: "hello", acked, received, take });

/** A tab that has just loaded, with what an earlier load left on the shelf. */
function tab(shelved = new Map(), lastSeq = 0) {
  const shelf = { put: (letter) => shelved.set(letter.seq, letter), remove: ({ seq }) => shelved.delete(seq) };
  const [sockets, heard, losses] = [[], [], []];
  const link = new Link({
    open: () => sockets[sockets.push(new Socket()) - 1],
    sender: { outbox: new Outbox(shelf, [...shelved.values()].reverse(), lastSeq), take: null },
    onMessage: (message) => heard.push(message),
    onLoss: (wasSilent) => losses.push(wasSilent),
  });
  return { link, sockets, heard, losses, shelved };
}

/** Returns the function that lets seconds pass. */
function stopClock({ mock }) {
  mock.timers.enable({ apis: ["setTimeout", "setInterval"] });
  return (seconds) => {
    for (let k = 0; k < 4 * seconds; k++) mock.timers.tick(250);
  };
}

test("nothing numbered goes out before the hello", (context) => {
  stopClock(context);
  const { link, sockets } = tab();
  link.send(NOTE);
  sockets[0].say({ type: "pong" });
  link.send(NOTE);
  assert.deepEqual([link.connected, sockets[0].numbers], [false, []]);
  sockets[0].say(hello(0));
  assert.deepEqual(sockets[0].numbers, [1, 2]);
});

test("what a daemon has but has not saved is kept, and sent again only if it is lost", (context) => {
  const wait = stopClock(context);
  const { link, sockets, shelved } = tab();
  sockets[0].say(hello(0));
  for (let k = 0; k < 5; k++) link.send(NOTE);
  sockets[0].say({ type: "ack", seq: 1 });
  sockets[0].onclose();
  wait(1);
  sockets[1].say(hello(2, 4));
  assert.deepEqual([sockets[1].numbers, [...shelved.keys()]], [[5], [3, 4, 5]]);
  sockets[1].onclose();
  wait(1);
  sockets[2].say(hello(2, 2));
  assert.deepEqual(sockets[2].numbers, [3, 4, 5]);
});

test("a reloaded tab sends what was left, in order, and numbers on", (context) => {
  stopClock(context);
  const before = tab();
  for (let k = 0; k < 3; k++) before.link.send(NOTE);
  const { link, sockets } = tab(before.shelved, 3);
  link.send(NOTE);
  sockets[0].say(hello(1));
  assert.deepEqual(sockets[0].numbers, [2, 3, 4]);
});

test("a silent network is noticed in four seconds, and is not taken for leaving", (context) => {
  const wait = stopClock(context);
  const { link, sockets, losses } = tab();
  sockets[0].say(hello(0));
  for (let second = 0; second < 30; second++) {
    wait(1);
    sockets[0].say({ type: "pong" });
  }
  wait(3.75);
  assert.equal(link.connected, true);
  wait(0.5);
  assert.deepEqual([link.connected, losses, sockets[0].closedWith, sockets.length], [false, [false], 4000, 2]);
});

test("a hello that is slow to come gets longer each time", (context) => {
  const wait = stopClock(context);
  const { link, sockets } = tab();
  wait(4.25 + 7.5 + 10);
  sockets[2].say(hello(0));
  assert.equal(link.connected, true);
});

test("a correction is not sent to another take, though notes are", (context) => {
  const wait = stopClock(context);
  const { link, sockets, heard } = tab();
  sockets[0].say(hello(0));
  sockets[0].onclose();
  link.send({ type: "correct", note: 3, delete: true });
  link.send(NOTE);
  wait(1);
  sockets[1].say(hello(0, 0, "b"));
  assert.deepEqual(sockets[1].numbers, [2]);
  assert.deepEqual([heard.at(-1).type, heard.at(-1).seq], ["error", 1]);
});
