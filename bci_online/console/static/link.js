// The WebSocket to the console program: topics that it publishes, and actions that it takes.

export const latest = {};
const listeners = new Map();
const pending = new Map();
let socket;
let requests = 0;

export function on(topic, listener) {
  listeners.set(topic, [...(listeners.get(topic) ?? []), listener]);
}

/** The page's modules have topics of their own, too. */
export function emit(topic, value) {
  latest[topic] = value;
  for (const listener of listeners.get(topic) ?? []) listener(value);
}

export function call(action, options = {}) {
  return new Promise((resolve, reject) => {
    if (socket.readyState !== WebSocket.OPEN) throw new Error("The console program is not answering.");
    pending.set(++requests, { resolve, reject });
    socket.send(JSON.stringify({ id: requests, action, options }));
  });
}

export function open() {
  socket = new WebSocket(`ws://${location.host}/ws`);
  socket.onopen = () => emit("online", true);
  socket.onmessage = ({ data }) => {
    const { topic, value, id, error } = JSON.parse(data);
    if (topic) return emit(topic, value);
    const request = pending.get(id);
    pending.delete(id);
    if (error) request?.reject(new Error(error));
    else request?.resolve(value);
  };
  socket.onclose = () => {
    for (const { reject } of pending.values()) reject(new Error("The console program stopped."));
    pending.clear();
    emit("online", false);
    setTimeout(open, 1000);
  };
}
