// A model server on loopback that the test speaks for. It holds each request of the agent until the
// test says what the model does next, so nothing depends on timing.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

export class Model {
  #server = createServer((request, response) => void this.#serve(request, response));
  #calls = 0;
  /** The agent's latest turn: its request's body, and the way to answer it. */
  #turn;
  #arrive;

  /** `api` is one of apis.js. */
  constructor(api) {
    this.api = api;
    this.#expectTurn();
  }

  #expectTurn() {
    this.#turn = new Promise((resolve) => (this.#arrive = resolve));
  }

  /** Gives its URL. */
  async listen() {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${this.#server.address().port}`;
  }

  close() {
    this.#server.close().closeAllConnections();
  }

  async #serve(request, response) {
    const body = request.method === 'POST' ? await json(request).catch(() => ({})) : {};
    const stream = (step) => {
      response.writeHead(200, { 'content-type': 'text/event-stream' });
      for (const data of this.api.events(step, `call_${++this.#calls}`))
        response.write(
          `${data.type ? `event: ${data.type}\n` : ''}data: ${JSON.stringify(data)}\n\n`,
        );
      response.end();
    };
    if (!this.api.path.test(request.url)) response.writeHead(404).end('{}');
    // An agent also asks for titles and summaries, and offers no tools for those.
    else if (!body.tools?.length) stream({ text: '{}' });
    else this.#arrive({ body, stream });
  }

  /** Waits for the agent to ask. Gives the whole conversation, as JSON. */
  async heard() {
    return JSON.stringify(this.api.conversation((await this.#turn).body));
  }

  async #answer(step) {
    const { stream } = await this.#turn;
    this.#expectTurn();
    stream(step);
  }

  /** Has the agent call a tool. Gives what it reports of that, as JSON. */
  async call(tool, input) {
    await this.#answer({ tool, input });
    return JSON.stringify(this.api.conversation((await this.#turn).body).slice(-1));
  }

  /** Ends the agent's turn. */
  say(text) {
    return this.#answer({ text });
  }
}
