function values = named_values(args)
% One struct of full double arrays and text, from structs and name-value pairs. Later ones win.
values = struct();
at = 1;
while at <= numel(args)
    if isstruct(args{at}) && isscalar(args{at})
        for name = fieldnames(args{at})'
            values.(name{1}) = plain(args{at}.(name{1}));
        end
        at = at + 1;
    elseif at < numel(args) && ischar(plain(args{at}))
        values.(plain(args{at})) = plain(args{at + 1});
        at = at + 2;
    else
        error('conecast:input', 'give name-value pairs or structs, such as ''power'', 1');
    end
end
end

function value = plain(value)
if isnumeric(value) || islogical(value)
    value = full(double(value));
elseif isa(value, 'string')
    value = char(value);
end
end
