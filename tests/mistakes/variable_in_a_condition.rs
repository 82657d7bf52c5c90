ipvi::vi! {
    model Mistake {
        var x;
        map x: if x > 0 { x } else { 0 };
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
