// Requests to the server. Addresses are relative, so each carries the token in the page's own.

export const GONE = "The editor has stopped. Start it again, and it goes on from your last stroke.";

/** The response, or an Error that holds a sentence for the user. */
export async function request(path, options) {
  let response;
  try {
    response = await fetch(path, options);
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error(GONE);
  }
  if (response.ok) return response;
  throw new Error(response.status === 403 ? GONE : (await response.json()).error);
}

export const get = async (path, signal) => (await request(path, { signal })).json();

let queue = Promise.resolve();
let unanswered = 0;

/** Changes reach the server one by one, in the order in which they were made. */
export function post(path, change) {
  const headers = { "Content-Type": "application/json" };
  const options = { method: "POST", headers, body: JSON.stringify(change) };
  unanswered++;
  const answer = queue.then(async () => (await request(path, options)).json());
  queue = answer.catch(() => {}).then(() => unanswered--);
  return answer;
}

addEventListener("beforeunload", (event) => {
  if (unanswered) event.preventDefault();
});
