ipvi::vi! {
    model Mistake {
        var x;
        map x: x - 1;
        map x: x + 1;
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
