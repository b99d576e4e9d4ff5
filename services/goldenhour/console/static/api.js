// The client of the HTTP API. The token is kept for this tab only, and is sent in a header.

import { $ } from "./dom.js";

let signingIn;

function signIn() {
  signingIn ??= new Promise((resolve) => {
    $("#token-dialog").showModal();
    $("#token-dialog").onclose = () => {
      sessionStorage.setItem("token", $("#token-form").token.value.trim().replace(/[^!-~]/g, ""));
      signingIn = undefined;
      resolve();
    };
  });
  return signingIn;
}

function failure(path, { code, message }) {
  const text = code === "UNAVAILABLE" ? `The ${path.split("/")[0]} service is not available.` : message;
  return Object.assign(new Error(text), { code });
}

async function request(path, body, signal) {
  const token = sessionStorage.getItem("token");
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const method = body ? "POST" : "GET";
  const response = await fetch(`api/v1/${path}`, { method, headers, signal, body: JSON.stringify(body) });
  if (response.status === 401) return signIn().then(() => request(path, body, signal));
  if (response.ok) return response;
  throw failure(path, await response.json().catch(() => ({ code: "UNAVAILABLE" })));
}

export const ask = async (path, body, signal) => (await request(path, body, signal)).json();

export async function* stream(path, body, signal) {
  const reader = (await request(path, body, signal)).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop();
    for (const message of lines.map((line) => JSON.parse(line))) {
      if (message.error) throw failure(path, message.error);
      yield message;
    }
  }
}

// Follows a watch for ever. One that falls silent, despite its heartbeats, counts as lost.
export async function follow(path, prepare, onMessage, onLost) {
  for (;;) {
    const control = new AbortController();
    const patience = () => setTimeout(() => control.abort(), 8000);
    let timer = patience();
    try {
      for await (const message of stream(path, await prepare(control.signal), control.signal)) {
        clearTimeout(timer);
        timer = patience();
        onMessage(message);
      }
    } catch (error) {
      onLost(error);
    }
    clearTimeout(timer);
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

// Gives a signal for a new request, and drops the one before, so that a slow answer cannot win.
export function latest() {
  let control;
  return () => {
    control?.abort();
    return (control = new AbortController()).signal;
  };
}
