import pghistory
from auditlog.registry import auditlog
from django.db import models
from simple_history.models import HistoricalRecords


class Columns(models.Model):
    name = models.CharField(max_length=100)
    description = models.TextField()
    price = models.DecimalField(max_digits=10, decimal_places=2)
    stock = models.IntegerField()

    class Meta:
        abstract = True


class Untracked(Columns):
    pass


@pghistory.track()
class WithPghistory(Columns):
    pass


class WithSimpleHistory(Columns):
    history = HistoricalRecords()


@auditlog.register()
class WithAuditlog(Columns):
    pass
