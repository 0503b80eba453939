function state = pause(seconds)
% Takes the place of the built-in one, which with no argument would wait for a key for ever.
%
% It cannot be switched off, since the bridge would then spin as it waits for the worker.
  if nargin > 0 && isnumeric(seconds)
    builtin('pause', seconds);
  end
  if nargout > 0
    state = 'on';
  end
end
