function home = testbed_load(folder, fits_path, first_path)
% Work in a scheme's folder, and forget the folders and functions of the scheme before.
  added = setdiff(strsplit(path, pathsep), first_path);
  if ~isempty(added)
    rmpath(added{:});
  end
  cd(folder);
  if fits_path
    addpath(folder);
  end
  clear('functions');
  home = pwd;
end
