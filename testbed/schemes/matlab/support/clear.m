function clear(varargin)
% Takes the place of the built-in one, and spares the link, since scripts of settings often begin with `clear all`.
%
% Whatever acts on the caller's workspace is called through builtin, which puts no other workspace in between.
  variables = builtin('evalin', 'caller', testbed_statement('whos', {}));
  names = {variables(strcmp({variables.class}, 'testbed_link')).name};
  if ~isempty(names)
    link = builtin('evalin', 'caller', names{1});
  end
  builtin('evalin', 'caller', testbed_statement('clear', varargin));
  for k = 1:numel(names)
    builtin('assignin', 'caller', names{k}, link);
  end
end
