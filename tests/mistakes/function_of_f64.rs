fn cost(x: f64) -> f64 {
    x * x
}

ipvi::vi! {
    model Mistake {
        var x;
        minimize cost(x);
    }
}

fn main() {}
