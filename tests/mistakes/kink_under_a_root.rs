ipvi::vi! {
    model M {
        var x;
        let size = abs(x);
        minimize sqrt(size) + x^2;
    }
}

fn main() {}
