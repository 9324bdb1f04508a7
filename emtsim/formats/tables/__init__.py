"""Columns of numbers in text or in a workbook, whatever they hold."""
