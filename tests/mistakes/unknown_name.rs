ipvi::vi! {
    model Mistake {
        param cost = 1;
        var x >= 0;
        map x: x - cots;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
