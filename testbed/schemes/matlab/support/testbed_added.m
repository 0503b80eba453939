function [added, kept] = testbed_added(first_folders)
% The folders on the path that it did not have at first, and those that it did.
  folders = regexp(path(), pathsep(), 'split');
  is_first = cellfun(@(folder) any(strcmp(folder, first_folders)), folders);
  added = folders(~is_first);
  kept = folders(is_first);
end
