ipvi::vi! {
    model Mistake {
        var x;
        nonconvex minimize x^3;
    }
}

fn main() {}
