function varargout = pause(varargin)
% Takes the place of the built-in one, which with no argument would wait for a key for ever.
  if nargin > 0
    [varargout{1:nargout}] = builtin('pause', varargin{:});
  end
end
