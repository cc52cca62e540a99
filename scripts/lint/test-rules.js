const forbid = (selector, message) => ({
  create: (context) => ({ [selector]: (node) => context.report({ node, message }) }),
});

export default {
  meta: { name: 'tests' },
  rules: {
    'no-skip': forbid(
      'MemberExpression[object.name=/^(it|test|describe)$/][property.name=/^(only|skip|skipIf|runIf|todo)$/]',
      'Nothing skips silently.',
    ),
    'await-property': forbid(
      'ExpressionStatement > CallExpression[callee.object.name=fc][callee.property.name=assert]',
      'Await it, or its test passes whatever it finds.',
    ),
  },
};
