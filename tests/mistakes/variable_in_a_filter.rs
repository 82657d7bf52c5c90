ipvi::vi! {
    model Mistake {
        var x[2];
        minimize sum(i in 2 if x[i] > 0, x[i]^2);
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
