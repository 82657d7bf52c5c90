ipvi::vi! {
    model Mistake {
        set bus = {A, B};
        var x;
        map x: x;
    }
}

fn main() {}
