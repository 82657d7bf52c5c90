ipvi::vi! {
    model Mistake {
        var x >= 0;
        minimise x;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
