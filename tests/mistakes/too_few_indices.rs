ipvi::vi! {
    model Mistake {
        size n;
        param m[n, n];
        var x[n];
        map x[i in n]: m[i] * x[i];
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
