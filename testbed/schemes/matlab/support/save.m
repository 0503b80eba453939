function text = save(varargin)
% Takes the place of the built-in one, and leaves out the link. Octave cannot save it, and a loaded one would not work.
%
% Whatever acts on the caller's workspace is called through builtin, which puts no other workspace in between.
  variables = builtin('evalin', 'caller', testbed_statement('whos', {}));
  names = {variables(strcmp({variables.class}, 'testbed_link')).name};
  if ~isempty(names)
    link = builtin('evalin', 'caller', names{1});
  end
  % Octave has put the list of variables in ans.
  builtin('evalin', 'caller', testbed_statement('clear', [names, {'ans'}]));
  problem = '';
  try
    if nargout > 0
      text = builtin('evalin', 'caller', testbed_statement('save', varargin));
    else
      builtin('evalin', 'caller', testbed_statement('save', varargin));
    end
  catch failure
    problem = failure.message;
    identifier = failure.identifier;
  end
  for k = 1:numel(names)
    builtin('assignin', 'caller', names{k}, link);
  end
  if ~isempty(regexp(problem, 'wrong type argument ''object''', 'once'))
    error('testbed:save', ['Octave cannot save an object, or a function that holds the link: ' ...
      'name the other variables, as in save(file, ''H'')']);
  elseif ~isempty(problem)
    error(struct('message', problem, 'identifier', identifier));
  end
end
