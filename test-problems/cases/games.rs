//! Games in which players have constraints of their own.

use ipvi::vi;

vi! {
    /// Only the first player obeys the cap.
    pub model Cap {
        param limit = 12;
        var a in 0..=10;
        var b in 0..=10;
        player first chooses a minimize a^2 + 8 * a * b / 3 - 34 * a;
        player second chooses b minimize b^2 + 5 * a * b / 4 - 24.25 * b;
        constraint cap for first: a + b <= limit;
    }

    /// Mathiesen's economy of 1987: one consumer, one activity and three goods.
    pub model Mathiesen {
        param share[2] = [0.9, 0.1];
        param makes[3] = [1, -1, -1];
        param endowment[3] = [0, 5, 3];
        var x[3] >= 0;
        var y >= 0;
        var p[g in 3] in if g == 1 { 1 } else { 0 }..=if g == 1 { 1 } else { inf };
        player consumer chooses x maximize sum(g in 2, share[g] * ln(x[g]));
        constraint budget for consumer: sum(g in 3, p[g] * x[g]) <= sum(g in 3, p[g] * endowment[g]);
        map p[g in 3]: endowment[g] + makes[g] * y - x[g];
        map y: -sum(g in 3, makes[g] * p[g]);
    }

    /// Facchinei and Kanzow's problem A.8.
    pub model A8 {
        param from[3] = 0;
        var x[i in 3] in 0..=if i == 2 { 2 } else { inf }, start from[i];
        player agent[i in 3] chooses x[i] minimize
            if i == 0 { -x[0] } else if i == 1 { (x[1] - 0.5)^2 } else { (x[2] - 1.5 * x[0])^2 };
        constraint cover[i in 2] for agent[i]: x[2] <= x[0] + x[1];
        constraint total[i in 2] for agent[i]: x[0] + x[1] <= 1;
    }

    pub model Steer {
        var u;
        var x;
        player driver chooses u, x minimize u^2 + (x - 1)^2;
        nonconvex constraint motion for driver: x == sin(u);
    }
}
