function result = conecast_solve(H, varargin)
%CONECAST_SOLVE The beamformers of least total power, or a proof that there are none.
%   r = conecast_solve(H, 'antennas', 2, 'power', 1, 'noise', 1, 'sinr_db', 5)
%
%   H is antennas x users, or antennas x users x draws, and user k hears H(:, k)' * x. Further
%   arguments are name-value pairs or structs, with the names of the command's arrays and flags.
%   r has status, objective, V, sinr_db, rau_power and the prices.
%
%   See also ConecastSolver, conecast_run.
result = conecast_run('solve', varargin{:}, 'H', H);
end
