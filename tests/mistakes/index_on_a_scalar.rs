ipvi::vi! {
    model Mistake {
        param a;
        var x;
        map x: x - a[0];
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
