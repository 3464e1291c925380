function conecast_build(prefix)
%CONECAST_BUILD Compiles the gateway, against the library that crates/capi/install put in prefix.
folder = fullfile(fileparts(mfilename('fullpath')), 'private');
inputs = {['-I' fullfile(prefix, 'include')], fullfile(folder, 'conecast_mex.c')};
library = {['-L' fullfile(prefix, 'lib')], '-l:libconecast_c.a'};
if ismac
    library = {fullfile(prefix, 'lib', 'libconecast_c.a')};
end
output = fullfile(folder, ['conecast_mex.' mexext]);
if exist('OCTAVE_VERSION', 'builtin')
    if mex('-o', output, inputs{:}, library{:}) ~= 0
        error('conecast:build', 'the gateway did not compile');
    end
else
    mex('-R2017b', '-output', output, inputs{:}, fullfile(prefix, 'lib', 'libconecast_c.a'));
end
end
