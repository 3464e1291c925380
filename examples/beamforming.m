% Solves one network, then follows a drifting channel.
H = exp(1i * (1:8)' .^ 2 * (1:4));
r = conecast_solve(H, 'antennas', 2, 'power', 1, 'noise', 0.1, 'sinr_db', 5);
fprintf('%s: %g W\n', r.status, r.objective);

solver = ConecastSolver(4, [2 2 2 2], 'power', 1, 'noise', 0.1, 'sinr_db', 5);
for step = 1:3
    r = solver.track(H + 0.05 * step);
    fprintf('%g W\n', r.objective);
end
