let filter_mapi ~f list = List.filter_mapi f list
let split_map ~f list = List.split_map f list
