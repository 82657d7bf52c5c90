ipvi::vi! {
    model Mistake {
        var x;
        minimize x^2;
        constraint away: x^2 >= 1;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
