ipvi::vi! {
    model Mistake {
        size n;
        tuples arc in (n, n);
        var x[arc];
        minimize sum((i, j, k) in arc, x[i, j]^2);
    }
}

fn main() {}
