// The page's line to the coordinator.

const POLL_MS = 300;
/** Long enough for a coordinator that is busy with a large re-plan. */
const PATIENCE_MS = { GET: 4000, POST: 15000 };

async function ask(path, body) {
  const method = body ? "POST" : "GET";
  const response = await fetch(`api/${path}`, {
    method,
    // Read each time, so that pasting a new address into the same tab takes effect.
    headers: { Authorization: `Bearer ${token()}`, "Content-Type": "application/json" },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS[method]),
  });
  return response.ok ? response.json() : { refusals: [await response.text()] };
}

/** Only its ASCII escapes are undone: the rest cannot be a token, nor go into a header. */
const token = () =>
  location.hash.slice(1).replace(/%([2-7][\dA-F])/gi, (_, hex) => String.fromCharCode(`0x${hex}`));

/** Asks until there is an answer, however long the coordinator is away. */
async function insist(path) {
  for (;;) {
    const asked_ms = performance.now();
    const answer = await ask(path).catch(() => null);
    if (answer && !answer.refusals) return { ...answer, asked_ms };
    await pause(2 * POLL_MS);
  }
}

const pause = (time_ms) => new Promise((resolve) => setTimeout(resolve, time_ms));

export const fetchSite = () => insist("site");

export async function* overviews() {
  for (;;) {
    yield await insist("overview");
    await pause(POLL_MS);
  }
}

/** Resolves to why it failed, or to "". */
export const send = (path, body) => failureOf(() => ask(path, body));

/** For a command that counts only with the ticket which its first try is given. */
export const sendInTwoSteps = (path, body) =>
  failureOf(async () => {
    const first = await ask(path, body);
    return first.ticket ? ask(path, { ...body, ticket: first.ticket }) : first;
  });

async function failureOf(asking) {
  try {
    const { refusals } = await asking();
    return refusals.length ? `is refused: ${refusals.join("; ")}` : "";
  } catch {
    return "got no answer from the coordinator, and may not have arrived";
  }
}
