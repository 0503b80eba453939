function keyboard(varargin)
% Takes the place of the built-in one, which would prompt for ever.
  error('testbed:keyboard', 'a scheme has no keyboard: remove the call, and print or save what you want to see');
end
