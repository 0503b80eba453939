function home = testbed_go_home(first, home)
% Return to the scheme's folder for a training, and note whether it has put a folder from elsewhere on the path.
%
% The worker has not read the code there, which may have persistent variables.
  if ~strcmp(pwd(), home.folder)
    cd(home.folder);
  end
  if strcmp(path(), home.seen_path)
    return
  end
  home.seen_path = path();
  added = testbed_added(first.folders);
  % Octave keeps a relative folder as it was written.
  inside = [home.folder filesep()];
  is_below = cellfun('isempty', regexp(added, '^([\\/]|\w:)|\.\.', 'once'));
  home.reaches_out = ~all(is_below | strcmp(added, home.folder) | strncmp(added, inside, numel(inside)));
end
