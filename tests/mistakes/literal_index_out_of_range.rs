ipvi::vi! {
    model Mistake {
        var x[3];
        minimize x[1]^2 + x[2]^2 + x[3]^2;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
