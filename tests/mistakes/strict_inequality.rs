ipvi::vi! {
    model Mistake {
        var x;
        minimize x^2;
        constraint small: x < 1;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
