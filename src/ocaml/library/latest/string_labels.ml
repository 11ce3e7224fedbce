let find_all ~sub ~f ?start text first = String.find_all ~sub f ?start text first
let rfind_all ~sub ~f ?start text first = String.rfind_all ~sub f ?start text first
