function restoredefaultpath()
% Takes the place of the interpreter's, which would take the bridge off the path. A scheme starts with a clean path.
end
