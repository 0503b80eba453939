function testbed_tidy(first, order)
% Undo what the scheme before has left in the interpreter, apart from its path.
  fclose('all');
  evalin('base', 'builtin(''clear'', ''variables'')');
  warning('on', 'all');
  warning(first.warnings);
  format();
  set(0, 'UserData', []);
  if exist('OCTAVE_VERSION', 'builtin')
    set(0, '__appdata__', []);
  else
    for name = fieldnames(getappdata(0)).'
      if ~any(strcmp(name{1}, first.appdata))
        rmappdata(0, name{1});
      end
    end
  end
  for k = 1:numel(order.variables)
    setenv(order.variables{k}, order.values{k});
  end
  for k = 1:numel(order.locked)
    if mislocked(order.locked{k})
      munlock(order.locked{k});
    end
  end
end
