"""An order with audit, retry and validation mixins. None of them calls super()."""

from mcombo import after, around, before, explain, primary


class Record:
    attempts = 0

    def save(self):
        self.attempts += 1
        if self.attempts == 1:
            raise ConnectionError("the database is busy")
        print("  written")


class Audited:
    @after("save")
    def audit(self):
        print(f"  audit: saved on attempt {self.attempts}")


class Retried:
    @around("save")
    def retry(self, call_next):
        try:
            return call_next()
        except ConnectionError as error:
            print(f"  retrying: {error}")
            return call_next()


class Validated:
    @before("save")
    def validate(self):
        if not self.is_valid():
            raise ValueError("invalid order")

    @primary("and")
    def is_valid(self):
        return bool(self.customer)


class Order(Record, Audited, Retried, Validated):
    def __init__(self, customer, items):
        self.customer = customer
        self.items = items

    @primary("and")
    def is_valid(self):
        return bool(self.items)


if __name__ == "__main__":
    print(explain(Order, "save"))
    print("A good order:")
    Order("customer 17", ["tea"]).save()
    print("One with no customer:")
    try:
        Order("", ["tea"]).save()
    except ValueError as error:
        print(f"  refused: {error}")
