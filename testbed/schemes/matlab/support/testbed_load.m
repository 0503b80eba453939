function home = testbed_load(first, home, order)
% Work in a scheme's folder, and forget the folders and functions of the scheme before.
%
% Schemes of one folder keep its parsed functions, unless the order says otherwise or the one before changed the path.
  if ~order.is_new && strcmp(path(), home.path)
    return
  end
  % Octave must be in a folder to remove those that are relative to it, and must leave it to remove the folder itself.
  remove_added(first);
  if order.is_new || ~strcmp(pwd(), home.folder) || ~strcmp(path(), home.path)
    cd(first.folder);
    remove_added(first);
    cd(order.folder);
    if order.fits_path
      addpath(order.folder);
    end
  end
  builtin('clear', 'functions');
  home = struct('folder', pwd(), 'path', path(), 'seen_path', path(), 'reaches_out', 0);
end

function remove_added(first)
  [added, kept] = testbed_added(first.folders);
  added = added(~strcmp(added, pwd()));
  if numel(kept) ~= numel(first.folders) || ~all(strcmp(kept, first.folders))
    path(first.path);
  elseif ~isempty(added)
    rmpath(added{:});
  end
end
