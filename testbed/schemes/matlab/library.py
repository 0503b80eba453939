"""The bridge's own MATLAB files, as an interpreter is given them.

A user's file hides the interpreter's function of the same name, as `full.m` hides `full`, and would do so from the
bridge too. So each call in `support/` of a function in `_ORIGINALS` is rewritten to reach the original. In Octave,
`size(x)` becomes `builtin('size', x)`. MATLAB's `builtin` knows only compiled functions, so there the call goes through
a handle that is made before any user's folder is on the path. Octave's handles would find the user's file.
"""

import re
from functools import cache
from pathlib import Path

from testbed.schemes.matlab.setups import constants_class

_ORIGINALS = """
    abs addpath all any cd ceil cell cell2struct cellfun char class complex cos cputime double error evalin exist exp
    fclose feval fieldnames filesep floor fopen format fread fseek full fwrite get getappdata imag isa iscell ischar
    isempty islogical isnumeric isreal isscalar isstruct logical max min mislocked mod munlock native2unicode ndims
    num2cell numel path pathsep pi prod pwd rand rande randg randn randp real regexp regexprep reshape rethrow rmappdata
    rmpath rng set setenv sin size sprintf strcmp strncmp struct struct2cell unicode2native warning
"""
"""The interpreter's functions that `support/` may call, always with brackets."""
_CALL = re.compile(rf"(?<![\w.'])({'|'.join(_ORIGINALS.split())})\((\))?")
_CODE_LINE = re.compile(r"^[ \t]*(?!function\b)[^%\s].*", re.MULTILINE)
_IN_OCTAVE = {"fieldnames": "__fieldnames__"}
"""The compiled function behind one that Octave has as a file."""
_HANDLES = """function varargout = testbed_original(name, varargin)
  persistent originals
  if builtin('isempty', originals)
    mlock;
{handles}
  end
  original = originals.(name);
  [varargout{{1:nargout}}] = original(varargin{{:}});
end
"""
_PREFIX = "testbed_"
_STAND_INS = "stand_ins"
"""The folder of the files that replace one of the interpreter's functions for the user's code."""


@cache
def bridge_files(is_octave: bool) -> dict[str, str]:
    """The text of each, by its path from the scratch folder."""
    sources = {file.name: file.read_text("utf-8") for file in Path(__file__).with_name("support").glob("*.m")}
    sources["testbed_constants.m"] = constants_class()
    files = {
        name if name.startswith(_PREFIX) else f"{_STAND_INS}/{name}": _with_originals(text, is_octave)
        for name, text in sources.items()
    }
    if not is_octave:
        handles = "\n".join(f"    originals.{name} = @{name};" for name in _ORIGINALS.split())
        files["testbed_original.m"] = _HANDLES.format(handles=handles)
    return files


def reserved_names() -> set[str]:
    """The functions that a user's file could still hide from the bridge."""
    own = {Path(file).stem for file in bridge_files(is_octave=False) if file.startswith(_PREFIX)}
    return own | {"builtin", "end", "nargout"}


def _with_originals(text: str, is_octave: bool) -> str:
    def rewritten(call: re.Match[str]) -> str:
        name, end = call[1], call[2] or ", "
        return f"builtin('{_IN_OCTAVE.get(name, name)}'{end}" if is_octave else f"testbed_original('{name}'{end}"

    return _CODE_LINE.sub(lambda line: _CALL.sub(rewritten, line[0]), text)
