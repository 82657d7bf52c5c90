ipvi::vi! {
    model Mistake {
        size n;
        tuples arc in (n, n);
        var x[arc];
        minimize sum(a in arc, x[a]^2);
        constraint out[i in n]: sum((i, j) in arc, x[i, j]) <= 1;
    }
}

fn main() {}
