// As much of each maker's streaming API as its agent needs. A step is `{ text }` or `{ tool, input }`.

export const ANTHROPIC = {
  path: /^\/v1\/messages(\?|$)/,
  conversation: ({ messages }) => messages.filter(({ role }) => role !== 'system'),
  events({ text, tool, input }, id) {
    const usage = { input_tokens: 1, output_tokens: 1 };
    const message = { id: `msg_${id}`, type: 'message', role: 'assistant', content: [], usage };
    const [block, delta] = tool
      ? [
          { type: 'tool_use', id, name: tool, input: {} },
          { type: 'input_json_delta', partial_json: JSON.stringify(input) },
        ]
      : [
          { type: 'text', text: '' },
          { type: 'text_delta', text },
        ];
    return [
      { type: 'message_start', message: { ...message, model: 'made-up' } },
      { type: 'content_block_start', index: 0, content_block: block },
      { type: 'content_block_delta', index: 0, delta },
      { type: 'content_block_stop', index: 0 },
      { type: 'message_delta', delta: { stop_reason: tool ? 'tool_use' : 'end_turn' }, usage },
      { type: 'message_stop' },
    ];
  },
};

function responseItem({ text, tool, input }, id) {
  if (!tool)
    return { type: 'message', role: 'assistant', content: [{ type: 'output_text', text }] };
  return typeof input === 'string'
    ? { type: 'custom_tool_call', call_id: id, name: tool, input }
    : { type: 'function_call', call_id: id, name: tool, arguments: JSON.stringify(input) };
}

export const OPENAI = {
  path: /^\/v1\/responses/,
  conversation: ({ input }) => input,
  events: (step, id) => [
    { type: 'response.created', response: { id } },
    { type: 'response.output_item.done', item: responseItem(step, id) },
    { type: 'response.completed', response: { id } },
  ],
};

export const GOOGLE = {
  path: /:streamGenerateContent/,
  conversation: ({ contents }) => contents,
  events({ text, tool, input }) {
    const parts = [tool ? { functionCall: { name: tool, args: input } } : { text }];
    return [{ candidates: [{ content: { role: 'model', parts }, finishReason: 'STOP' }] }];
  },
};
