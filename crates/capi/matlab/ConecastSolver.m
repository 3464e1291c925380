classdef ConecastSolver < handle
    %CONECASTSOLVER Solves one channel after another, with no set-up for each.
    %   solver = ConecastSolver(users, [2 2 2], 'power', 1, 'noise', 1, 'sinr_db', 5)
    %   r = solver.solve(H)
    %   r = solver.track(H, 'sinr_db', 6)
    %
    %   The second argument has each RAU's antennas. track starts from the last answer. Pairs after
    %   H replace the limits, noise, targets or masks, for that call and later ones.

    properties (Access = private)
        id = 0
    end

    methods
        function self = ConecastSolver(users, antennas, varargin)
            counts = {'real', 'positive', 'integer', '<', 2^31};
            validateattributes(users, {'numeric'}, [counts, {'scalar'}], 'ConecastSolver', 'users');
            validateattributes(antennas, {'numeric'}, [counts, {'vector'}], 'ConecastSolver', 'antennas');
            self.id = conecast_mex('new', named_values(varargin), double(users), full(double(antennas)));
        end

        function result = solve(self, H, varargin)
            result = conecast_mex('step', named_values(varargin), self.id, full(double(H)), 0);
        end

        function result = track(self, H, varargin)
            result = conecast_mex('step', named_values(varargin), self.id, full(double(H)), 1);
        end

        function delete(self)
            if self.id > 0
                conecast_mex('free', self.id);
                self.id = 0;
            end
        end
    end
end
