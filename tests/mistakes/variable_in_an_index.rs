ipvi::vi! {
    model Mistake {
        param c[2];
        var x;
        map x: c[x];
    }
}

fn main() {
    let _ = Mistake::<f64>::solve;
}
